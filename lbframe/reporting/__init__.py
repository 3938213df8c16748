"""What people look at: reports, fits and files for ParaView."""
