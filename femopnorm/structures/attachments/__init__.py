"""What is fastened to a structure's nodes: masses, springs, tuned masses and links; and its damping."""
