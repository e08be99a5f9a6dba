"""Which of several look-alike units a discharge belongs to, once the beam has found it."""
