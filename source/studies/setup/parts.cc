#include <interflux/internal/geometry/solids/measures.h>
#include <interflux/internal/geometry/solids/solid.h>
#include <interflux/internal/import/geometry_file.h>
#include <interflux/internal/import/images/image.h>
#include <interflux/internal/studies/setup/parts.h>

#include <set>

namespace Interflux::internal
{
  namespace
  {
    const Solid &solid_of(const FunctionPointer<3> &region)
    {
      return dynamic_cast<const Solid &>(*region);
    }

    std::string counted(const std::size_t count, const std::string &noun)
    {
      return sentence(count, ' ', noun, count == 1 ? "" : "s");
    }

    std::string describe(const Solid &solid)
    {
      const auto is_present = [](const Measure &measure) {
        return measure.size > 0;
      };
      const auto bodies = body_measures(solid.model),
                 faces  = face_measures(solid.model);
      AlignedBox box    = solid.bounds;
      // The facets of a curved face give its extent to about four digits.
      const double step =
        std::pow(10.,
                 std::floor(std::log10(std::max(solid.largest_tolerance,
                                                10 * solid.largest_sagitta))));
      for (Coordinates *corner : {&box.lower, &box.upper})
        for (double &coordinate : *corner)
          coordinate = step * std::round(coordinate / step) + 0;
      return sentence(
        counted(std::count_if(bodies.begin(), bodies.end(), is_present),
                "solid"),
        " with ",
        counted(std::count_if(faces.begin(), faces.end(), is_present), "face"),
        ", from ",
        point_text(box.lower),
        " to ",
        point_text(box.upper),
        ".");
    }
  } // namespace

  bool have_same_parts(const Case &one, const Case &other)
  {
    const auto scales_in = [](const Case &given) {
      std::vector<double> scales;
      for (const Titled<Case::Part> &part : parts_of(given))
        if (const Expression *factor =
              std::get_if<Expression>(&part.data->scale))
          scales.push_back(factor->number());
      return scales;
    };
    return scales_in(one) == scales_in(other);
  }

  PartFile PartFiles::file_of(const Titled<Case::Part> &part)
  {
    const std::string path     = name_of(part.data->file),
                      key      = part.title + "/File";
    const Triangles *triangles = std::get_if<Triangles>(&part.data->file);
    const bool       of_void =
      is_void(titled(materials_of(given),
                     part.data == &given.interface ? "Inside" : part.title),
              definitions_of(given));
    const std::pair id(triangles != nullptr ? part.title : path, of_void);
    if (const auto known = files.find(id); known != files.end())
      return known->second.for_section(part.title);

    const std::string formats =
      "a part (.step, .stp, .iges, .igs, .brep, .stl, .obj).";
    if (triangles == nullptr && !PartFile::has_known_format(path))
      throw InputError(
        key,
        "The name of '" + path + "' tells no known format. Give " +
          (part.data == &given.interface ?
             "an image (.tif, .png, .npy, .raw), a folder of slices, or " +
               formats :
             formats + " An image goes into Interface/File, and its values "
                       "into Labels."));
    if (given.dimension != 3)
      throw InputError(
        "Dimension",
        sentence("The ",
                 triangles != nullptr ? "array" : "file '" + path + "'",
                 " is a surface in space, but Dimension is ",
                 given.dimension,
                 ". Set Dimension = 3."));

    const PartFile file = triangles != nullptr ?
                            PartFile(*triangles, part.title, of_void) :
                            PartFile(path, part.title, of_void);
    if (files.count({id.first, !of_void}) == 0)
      warnings.insert(
        warnings.end(), file.warnings().begin(), file.warnings().end());
    return files.emplace(id, file).first->second;
  }

  double PartFiles::scale_of(const Titled<Case::Part> &part)
  {
    const Expression *factor = std::get_if<Expression>(&part.data->scale);
    return factor != nullptr ? factor->number() : file_of(part).metres();
  }

  FunctionPointer<3> PartFiles::region(const Titled<Case::Part> &part)
  {
    const PartFile     file   = file_of(part);
    const double       scale  = scale_of(part);
    FunctionPointer<3> region = file.region(part.data->solids, scale);
    regions[part.title]       = {
            region,
            scale,
            scale != 1 || std::holds_alternative<Case::FromFile>(part.data->scale)};
    notes.push_back(
      part.title + ": " + describe(solid_of(region)) +
      (file.unit().empty() ?
         "" :
       scale == 1 ?
         " Lengths are in the file's unit, " + file.unit() + "." :
         sentence(
           " The file's unit is ", file.unit(), ", scaled by ", scale, ".")));
    return region;
  }

  std::optional<dealii::BoundingBox<3>> PartFiles::extent() const
  {
    AlignedBox box;
    for (const auto &[section, region] : regions)
      {
        const AlignedBox &own  = solid_of(region.solid).bounds;
        const AlignedBox  wide = own.grown(own.longest_side() / 4);
        box.include(wide.lower);
        box.include(wide.upper);
      }
    if (regions.empty())
      return {};
    return dealii::BoundingBox<3>(
      {as_point<3>(box.lower), as_point<3>(box.upper)});
  }

  void PartFiles::check_fit(const dealii::BoundingBox<3> &domain)
  {
    const AlignedBox box{coordinates_of(domain.get_boundary_points().first),
                         coordinates_of(domain.get_boundary_points().second)};
    // A part whose scale is given shows the size that is meant, even if a
    // larger one has set the domain.
    double meant = 0;
    for (const auto &[section, region] : regions)
      if (region.is_scaled)
        meant = std::max(meant, solid_of(region.solid).bounds.longest_side());
    for (const auto &[section, region] : regions)
      {
        // Metres and millimetres are mixed up most often. A ratio of a few
        // hundred is closer to that factor than to any intended one.
        const Solid &solid = solid_of(region.solid);
        const bool   meets =
                     !solid.tree.meeting(box.grown(solid.largest_tolerance))
                        .empty(),
                   is_scaled = region.is_scaled;
        const double size    = solid.bounds.longest_side(),
                     other   = meant > 0 && meets && !is_scaled ?
                                 meant :
                                 box.longest_side(),
                     ratio   = size / other;
        if (!(ratio > 0) ||
            (meets && ratio < 200 && (is_scaled || ratio > 1. / 500)))
          continue;
        const double factor =
          std::pow(1000., -std::round(std::log10(ratio) / 3));
        warnings.push_back(sentence(
          "The surface in '",
          solid.model.path,
          "' is ",
          size,
          other == meant ? " across and the other parts " :
                           " across and the domain ",
          other,
          meets ? "" : ", and it does not pass through the domain",
          ". If their units differ, set ",
          section,
          "/Scale",
          factor == 1 ? "" : sentence(", perhaps to ", region.scale * factor),
          "."));
      }
  }

  std::vector<std::string> PartFiles::listing()
  {
    std::vector<std::string>                 lines;
    std::set<std::pair<std::string, double>> listed;
    for (const Titled<Case::Part> &part : parts_of(given))
      if (const std::string path = name_of(part.data->file);
          listed.emplace(path, scale_of(part)).second ||
          std::holds_alternative<Triangles>(part.data->file))
        {
          lines.push_back("The solids and faces of '" + path + "':");
          for (std::string &line : file_of(part).listing(scale_of(part)))
            lines.push_back(std::move(line));
        }
    return lines;
  }
} // namespace Interflux::internal
