"""What is drawn, shared by the page and by the plots of a result."""
