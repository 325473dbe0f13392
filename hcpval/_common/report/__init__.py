"""What users read: tables, warnings and frozen results."""
