"""The page, figures and notebook view of a comparison."""
