// linstress_instrument() must leave its standard alone.

static_assert(__cplusplus == 201103L, "it is no longer C++11");
