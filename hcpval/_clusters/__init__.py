"""What all results that choose clusters share, and the rule by which they predict."""
