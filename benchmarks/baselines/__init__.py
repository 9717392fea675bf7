"""Other ways to list supports, which whydl is measured against."""
