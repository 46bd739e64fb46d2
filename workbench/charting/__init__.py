"""The look that all charts share, and the locks that HoloViews and Matplotlib need in a server with many visitors."""
