"""From sizes as users give them to one checked, binned sample."""
