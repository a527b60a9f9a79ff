"""The optimal power flow: from a case and a problem to an NLP, and back to a result."""
