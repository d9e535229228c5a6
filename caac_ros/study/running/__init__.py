"""Running a visit: the drives, the page that the participant sees, and scripted stand-ins."""
