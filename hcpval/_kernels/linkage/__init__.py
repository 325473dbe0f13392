"""What drawing and replaying a tree share: the update rules and the temperature."""
