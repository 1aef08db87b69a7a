#include <interflux/problem/case.h>

#include <algorithm>

namespace Interflux
{
  namespace
  {
    template <typename Entry>
    Entry &entry_named(const std::string &name, std::deque<Entry> &entries)
    {
      for (Entry &entry : entries)
        if (entry.name == name)
          return entry;
      entries.emplace_back().name = name;
      return entries.back();
    }
  } // namespace

  Case::Material &Case::material(const std::string &name)
  {
    return entry_named(name, materials);
  }

  Case::Surface &Case::surface(const std::string &name)
  {
    return entry_named(name, surfaces);
  }

  Case::Contact &Case::contact(const std::string &first,
                               const std::string &second)
  {
    for (Contact &entry : contacts)
      if (entry.inside == first && entry.outside == second)
        return entry;
    return contacts.emplace_back(Contact{{}, first, second});
  }
} // namespace Interflux
