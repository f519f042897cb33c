"""Which terms and how many layers a budget of gates and depth buys."""
