"""What a service says about itself and its graphs: metrics, health routes and logs."""
