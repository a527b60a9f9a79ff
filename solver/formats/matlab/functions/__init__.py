"""The functions of MATLAB that a case file may call. None of them reaches outside the file."""
