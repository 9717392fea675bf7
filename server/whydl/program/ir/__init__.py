"""The checked rules that both dialects lower to, and ways to walk and print them."""
