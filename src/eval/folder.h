/* A worker's private folder, which the launcher removes, or the worker itself once it is an orphan. */
#ifndef NGC_EVAL_FOLDER_H
#define NGC_EVAL_FOLDER_H

/* Removes a folder and the files in it. Safe in a signal handler. */
void ngc_remove_private_folder(const char *path);

#endif
