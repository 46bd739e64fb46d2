"""The page that joins the features to a session, in a server or a notebook."""
