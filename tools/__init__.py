"""What keeps the manual true: its published runs, its generated parts and its checks."""
