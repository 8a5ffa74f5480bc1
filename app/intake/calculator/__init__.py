"""What a person types or pastes into the calculator, or gives to `eipwatch analyze`."""
