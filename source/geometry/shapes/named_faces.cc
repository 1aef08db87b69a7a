#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/shapes/named_faces.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  namespace
  {
    /// Which faces of a @p model have facets. The others belong to solids that
    /// were not chosen.
    std::vector<bool> present_faces(const SolidModel &model)
    {
      std::vector<bool> is_present(model.faces.size());
      for (const SolidModel::FacetData &facet : model.facets)
        is_present[facet.face] = true;
      return is_present;
    }
  } // namespace

  NamedFaces::NamedFaces(const std::vector<const Solid *> &solids,
                         const std::vector<std::string>   &wanted,
                         const std::string                &key)
  {
    if (solids.empty())
      throw InputError(key,
                       "There is no file to take them from. Give the material "
                       "a File, or use Region.");
    std::set<std::string>    missing(wanted.begin(), wanted.end());
    std::vector<std::string> known;
    for (const Solid *solid : solids)
      {
        const SolidModel &model = solid->model;
        if (model.path != solids[0]->model.path)
          throw InputError(key,
                           "The materials come from several files. Set "
                           "Material to the one whose faces these are.");

        Member &member = members.emplace_back(
          Member{solid, std::vector<bool>(model.faces.size())});
        const std::vector<bool> is_present = present_faces(model);
        for (std::size_t f = 0; f < model.faces.size(); ++f)
          for (const std::string &name : wanted)
            if (const SolidModel::Face &face = model.faces[f];
                is_present[f] &&
                (name == std::to_string(face.number) ||
                 (!name.empty() && lower_case(name) == lower_case(face.name))))
              {
                member.is_chosen[f] = true;
                missing.erase(name);
              }
        for (const SolidModel::Face &face : model.faces)
          if (!face.name.empty())
            known.push_back(face.name);

        for_each_edge(model.mesh.facets,
                      [&](const EdgeUse *uses, const std::size_t count) {
                        const auto is_chosen = [&](const EdgeUse &use) -> bool {
                          return member.is_chosen[model.facets[use.facet].face];
                        };
                        if (const EdgeUse *use =
                              std::find_if(uses, uses + count, is_chosen);
                            use != uses + count &&
                            !std::all_of(uses, uses + count, is_chosen))
                          member.borders.emplace(use->facet, use->edge);
                      });
      }
    if (!missing.empty())
      throw InputError(key,
                       "The solids taken from '" + solids[0]->model.path +
                         "' have no face " + quote(*missing.begin()) + ". " +
                         (nearest(*missing.begin(), known).empty() ?
                            "The option --validate lists the faces." :
                            suggest(*missing.begin(), known)));
  }

  bool NamedFaces::holds(const Coordinates &point) const
  {
    return std::any_of(
      members.begin(), members.end(), [&](const Member &member) {
        const std::optional<unsigned int> face = member.solid->face_at(point);
        return face && member.is_chosen[*face];
      });
  }

  std::vector<std::array<Coordinates, 2>>
  NamedFaces::borders_near(const AlignedBox &box) const
  {
    std::vector<std::array<Coordinates, 2>> found;
    for (const auto &[solid, is_chosen, borders] : members)
      {
        const AlignedBox reach =
          box.grown(2 * solid->largest_sagitta + 10 * solid->largest_tolerance);
        for (const unsigned int facet : solid->tree.meeting(reach))
          for (auto [border, end] = borders.equal_range(facet); border != end;
               ++border)
            if (const std::array<Coordinates, 2> ends =
                  {solid->model.mesh.vertices[border->second.first],
                   solid->model.mesh.vertices[border->second.second]};
                reach.meets(AlignedBox::round(ends)))
              found.push_back(ends);
      }
    return found;
  }
} // namespace Interflux::internal
