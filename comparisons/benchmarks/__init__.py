"""The speed, memory and accuracy of each part, and checks of the certificate."""
