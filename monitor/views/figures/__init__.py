"""The paper's figures, and the pieces that they share with the design aid."""
