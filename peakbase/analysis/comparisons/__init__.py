"""Groups compared at every common peak, and a mass compared across studies."""
