"""The study of Liu and Nishi (2023), run again."""
