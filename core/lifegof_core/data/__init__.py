"""From a sample as sent to the arrays that estimators and statistics work on."""
