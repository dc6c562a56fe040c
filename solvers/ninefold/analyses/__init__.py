"""Questions asked of any model, and the fitting of laws to records."""
