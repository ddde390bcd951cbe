/* Prints the activity of water in NaCl brines. Needs `fastgamma export brine.json --name nacl`. */
#include <stdio.h>

#include "nacl.h"

int main(void)
{
    const double water_per_kg = 1000 / 18.01528;
    for (int molality = 1; molality <= 5; molality += 2) {
        const double n[NACL_COMPONENTS] = {water_per_kg, molality};
        double activity[NACL_COMPONENTS];
        const int status = nacl_activity(298.15, n, activity);
        if (status != NACL_OK) {
            fprintf(stderr, "status %d\n", status);
            return 1;
        }
        printf("%d %.12f\n", molality, activity[0]);
    }
    return 0;
}
