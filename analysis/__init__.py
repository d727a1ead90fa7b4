"""Arrays in, numbers out. Nothing here touches files, devices, threads or Qt."""
