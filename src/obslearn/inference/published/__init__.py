"""The method of Akita, Miyatake and Furihata (arXiv:2201.12514)."""
