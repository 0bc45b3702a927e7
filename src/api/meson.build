api_sources = files('arguments.c', 'describe.c', 'help.c', 'job.c', 'result.c', 'schema.c', 'simulation.c')
api_arguments = ['-DNGC_MPI_VERSION="Open MPI @0@"'.format(mpi.version())]
