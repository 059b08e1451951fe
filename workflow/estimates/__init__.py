"""What can be asked of a fit, a file for each topic. Together they are `Posterior`."""
