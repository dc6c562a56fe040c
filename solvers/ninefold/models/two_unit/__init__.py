"""What `/inspection` and `/interrupted` share: two running units and one repairer."""
