AC_INIT([app], [1])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
AC_CHECK_FUNCS([malloc calloc strdup], [], [AC_MSG_ERROR([a probe went wrong])])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
