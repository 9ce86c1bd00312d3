"""Subscriptions, the alerts that slots give them, and the queue of deliveries."""
