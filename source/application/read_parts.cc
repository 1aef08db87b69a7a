#include <interflux/internal/application/read_parts.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/geometry/geometry_file.h>
#include <interflux/internal/geometry/image.h>
#include <interflux/internal/geometry/solids/measures.h>
#include <interflux/internal/geometry/solids/solid.h>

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

  void declare_part_options(Declarer &declare)
  {
    declare("Solids",
            "",
            patterns::text("numbers or names, separated by `,`"),
            "For a part: the solids to take from the file, such as `1, Fin "
            "block`. Numbers count from 1 in the file's order. "
            "Empty means all. The option `--validate` lists them.");
    ValuePattern scale = patterns::positive();
    scale.in_words     = "file | " + scale.in_words;
    scale.choices      = {"file"};
    declare(
      "Scale",
      "1",
      scale,
      "For a part: the factor for its coordinates, such as 0.001 from "
      "millimetres to metres. "
      "`file` goes from the unit that a STEP or IGES file records to metres.");
  }

  std::vector<std::string> sections_with_parts(const Parameters &parameters)
  {
    std::vector<std::string> sections;
    if (!parameters.is_default("Interface/File") &&
        !is_image_file(parameters.get("Interface/File")))
      sections.emplace_back("Interface");
    for (const NamedSection &material : parameters.sections("Material"))
      if (!parameters.is_default(material.title + "/File"))
        sections.push_back(material.title);
    return sections;
  }

  const PartFile &PartFiles::file_of(const std::string &section)
  {
    const std::string key = section + "/File", path = parameters.get(key);
    if (const auto known = files.find(path); known != files.end())
      return known->second;

    const std::string formats =
      "a part (.step, .stp, .iges, .igs, .brep, .stl, .obj).";
    if (!PartFile::has_known_format(path))
      throw InputError(
        key,
        "The name of '" + path + "' tells no known format. Give " +
          (section == "Interface" ?
             "an image (.tif, .png, .npy, .raw), a folder of slices, or " +
               formats :
             formats + " An image goes into Interface/File, and its values "
                       "into Labels."));
    if (const unsigned int dim = parameters.count("Dimension"); dim != 3)
      throw InputError("Dimension",
                       sentence("The file '",
                                GeometryFile(key, path).path,
                                "' is a surface in space, but Dimension is ",
                                dim,
                                ". Set Dimension = 3."));

    const PartFile &file = files.try_emplace(path, path, section).first->second;
    warnings.insert(
      warnings.end(), file.warnings().begin(), file.warnings().end());
    return file;
  }

  double PartFiles::scale_of(const std::string &section)
  {
    const PartFile &file = file_of(section);
    return parameters.parse(section + "/Scale", [&](const std::string &text) {
      return text == "file" ? file.metres() :
                              parameters.number(section + "/Scale");
    });
  }

  FunctionPointer<3> PartFiles::region(const std::string &section)
  {
    const PartFile            file   = file_of(section).for_section(section);
    const std::string         solids = parameters.get(section + "/Solids");
    const double              scale  = scale_of(section);
    const FunctionPointer<3> &region = regions[section] = file.region(
      solids.empty() ? std::vector<std::string>() : parse_names(solids), scale);
    notes.push_back(
      section + ": " + describe(solid_of(region)) +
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
        const AlignedBox &own  = solid_of(region).bounds;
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
      if (!parameters.is_default(section + "/Scale"))
        meant = std::max(meant, solid_of(region).bounds.longest_side());
    for (const auto &[section, region] : regions)
      {
        // Metres and millimetres are mixed up most often. A ratio of a few
        // hundred is closer to that factor than to any intended one.
        const Solid &solid = solid_of(region);
        const bool   meets =
                     !solid.tree.meeting(box.grown(solid.largest_tolerance))
                        .empty(),
                   is_scaled = !parameters.is_default(section + "/Scale");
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
          factor == 1 ? "" :
                        sentence(", perhaps to ", scale_of(section) * factor),
          "."));
      }
  }

  std::vector<std::string> PartFiles::listing()
  {
    std::vector<std::string>                 lines;
    std::set<std::pair<std::string, double>> listed;
    for (const std::string &section : sections_with_parts(parameters))
      if (const std::string path = parameters.get(section + "/File");
          listed.emplace(path, scale_of(section)).second)
        {
          lines.push_back("The solids and faces of '" + path + "':");
          for (std::string &line : file_of(section).listing(scale_of(section)))
            lines.push_back(std::move(line));
        }
    return lines;
  }
} // namespace Interflux::internal
