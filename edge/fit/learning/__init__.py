"""Running each site's learner, and what carries a model's functions across a revision."""
