# Like many, it pays no heed to CPPFLAGS, LDFLAGS or LDLIBS.
app: app.o libtext.so
	$(CC) app.o ./libtext.so -o $@

app.o: app.c
	$(CC) $(CFLAGS) -c app.c

libtext.so: text.c
	$(CC) $(CFLAGS) -shared -fPIC text.c -o $@
