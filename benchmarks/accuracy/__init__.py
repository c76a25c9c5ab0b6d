"""The cases that accuracy is judged on. They use the public interface alone."""
