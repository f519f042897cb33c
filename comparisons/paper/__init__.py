"""The figures of Cipolla and Durastante, and their algorithm beside ours."""
