"""The search for good partitions. Nothing here needs to be exact, and no exact code imports it."""
