// A plugin for RTLD_DEEPBIND, which trades blocks with its host and with the C library.
#include <cstdio>
#include <cstdlib>
#include <string>

extern "C" std::string *trade(std::string *given)
{
    char *text = nullptr;
    if (asprintf(&text, "hello %s", given->c_str()) < 0) return given;
    delete given;
    auto *answer = new std::string(text);
    free(text);
    return answer;
}
