"""The one robot model, which the filter, the controller, the simulators and the cockpit share."""
