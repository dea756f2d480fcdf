/* A right program, but fontconfig holds many of its blocks by offsets, so they seem to be lost. With
 * an argument, it loses one of its own. */
#include "scenes.h"

#include <fontconfig/fontconfig.h>

int main(int argc, char **argv)
{
    FcResult result;
    FcPattern *wanted = FcNameParse((const FcChar8 *)"serif");
    REQUIRE(wanted != NULL && FcConfigSubstitute(NULL, wanted, FcMatchPattern));
    FcDefaultSubstitute(wanted);
    FcPattern *found = FcFontMatch(NULL, wanted, &result);
    if (found != NULL) FcPatternDestroy(found);
    FcPatternDestroy(wanted);
    if (argc > 1) use(strdup(argv[1])); /* @beside_fonts */
    return 0;
}
