"""What people look at: terminal, report, dashboard and figures."""
