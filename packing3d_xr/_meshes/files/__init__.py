"""Reading the files of surfaces and of CFD meshes."""
