"""The observables of suspended particles."""
