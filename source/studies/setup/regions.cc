#include <interflux/geometry/shapes.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/import/formulas/formula_shapes.h>
#include <interflux/internal/studies/setup/boundaries.h>
#include <interflux/internal/studies/setup/regions.h>

namespace Interflux::internal
{
  namespace
  {
    /// A class of voxels claims where its smoothed distance is the least, which
    /// leaves neither gaps nor films between classes.
    template <int dim>
    void add_label_regions(const Case               &given,
                           const LabelledImage<dim> &image,
                           Problem<dim>             &problem)
    {
      std::vector<std::vector<FunctionPointer<dim>>> borders(
        image.fields.size());
      for (std::size_t i = 0; i < borders.size(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          if (image.fields[i] && image.fields[j])
            {
              const FunctionPointer<dim> difference =
                std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
                  [one   = image.fields[i],
                   other = image.fields[j]](const dealii::Point<dim> &point) {
                    return one->value(point) - other->value(point);
                  });
              borders[i].push_back(difference);
              borders[j].push_back(Shapes::complement(difference));
            }

      for (std::size_t m = 0, k = 0; m < given.materials.size(); ++m)
        if (!given.materials[m].labels.empty())
          {
            problem.regions[m].level_set =
              borders[k].empty() ? constant<dim>(image.fields[k] ? -1 : 1) :
                                   Shapes::intersect(borders[k]);
            ++k;
          }
    }

    /// Throws InputError unless a material has one kind of region, and the case
    /// has the file for that.
    void check_region(const Case &given, const Case::Material &material)
    {
      std::vector<std::string> kinds;
      for (const auto &[is_given, kind] :
           {std::pair(!material.region.empty(), "Region"),
            {is_set(material.file), "File"},
            {!material.labels.empty(), "Labels"},
            {!material.group.empty(), "Group"}})
        if (is_given)
          kinds.emplace_back(kind);
      const std::string title = title_of(material);
      if (kinds.empty())
        throw InputError(
          title,
          "It has no region. Set one of Region, File, Labels and Group.");
      const std::string key = title + '/' + kinds[kinds.size() > 1 ? 1 : 0];
      if (kinds.size() > 1)
        throw InputError(
          key,
          kinds[0] + " gives this material's region too. Keep one of the two.");
      if (!material.labels.empty() && !has_image(given))
        throw InputError(
          key, "There is no image to take them from. Set Interface/File.");
      if (!material.group.empty() && given.domain.file.empty())
        throw InputError(key,
                         "There is no mesh to take it from. Set Domain/File.");
    }
  } // namespace

  template <int dim>
  void add_region_formulas(const Case &given, Problem<dim> &problem)
  {
    const Definitions definitions = definitions_of(given);
    const auto        level_set   = [&](const Expression  &value,
                               const std::string &key) {
      return with_key(key, [&] {
        return value.empty() ?
                          nullptr :
                        value.function ?
                          make_function<dim>({Formula::of(value, definitions)}) :
                          make_level_set<dim>(value.formula, definitions);
      });
    };
    problem.level_set =
      level_set(given.interface.level_set, "Interface/Level set");
    if (problem.level_set && is_set(given.interface.file) && !has_labels(given))
      throw InputError(
        "Interface/File",
        "Level set gives the interface too. Keep one of the two.");

    std::vector<std::string> names = {"inside", "outside"};
    for (std::size_t m = 0; m < given.materials.size(); ++m)
      {
        const Case::Material &material = given.materials[m];
        check_region(given, material);
        problem.regions[m].level_set =
          level_set(material.region, title_of(material) + "/Region");
        names.push_back(material.name);
      }
    for (const Case::Surface &surface : given.surfaces)
      problem.surfaces.push_back(
        {surface.name,
         level_set(surface.region, title_of(surface) + "/Region"),
         surface.faces,
         spelled_as(surface.material, names)});
  }

  std::vector<std::vector<LabelRange>> labels_of(const Case &given)
  {
    std::vector<std::vector<LabelRange>> classes;
    for (const Case::Material &material : given.materials)
      if (!material.labels.empty())
        {
          std::vector<LabelRange> &ranges = classes.emplace_back();
          for (const auto &[lowest, highest] : material.labels)
            ranges.push_back({lowest.number(), highest.number()});
        }
    return classes;
  }

  ImageOptions image_options_of(const Case &given)
  {
    const Case::Interface &image = given.interface;
    ImageOptions           options;
    if (const Image *samples = std::get_if<Image>(&image.file))
      options.samples = *samples;
    if (!image.threshold.empty())
      options.threshold = image.threshold.number();
    if (const auto *size = std::get_if<Expressions>(&image.voxel_size))
      options.voxel_size = size->numbers();
    else
      options.voxel_size_from_file = true;
    if (!image.channel.empty())
      options.channel = static_cast<unsigned int>(image.channel.number());
    options.raw_size = image.raw_size.numbers();
    options.raw_type = image.raw_type;
    options.periodic = periodic_directions(given);
    return options;
  }

  template <int dim>
  GeometryFiles<dim>
  add_region_files(const Case &given, PartFiles &parts, Problem<dim> &problem)
  {
    GeometryFiles<dim> files;
    const auto         take_image = [&](const auto &image) {
      files = {
        dealii::BoundingBox<dim>({image.lower_corner, image.upper_corner}),
        image.n_voxels,
        image.smallest_voxel,
        image.notes,
        image.warnings};
    };

    const std::string name = name_of(given.interface.file);
    if (has_labels(given))
      {
        const LabelledImage<dim> image = read_labelled_image<dim>(
          name, labels_of(given), image_options_of(given));
        take_image(image);
        add_label_regions(given, image, problem);
      }
    else if (has_image(given))
      {
        const ImageInterface<dim> image =
          read_image<dim>(name, image_options_of(given));
        take_image(image);
        problem.level_set = image.level_set;
      }

    // Reading a part refuses any dimension but 3.
    for (const Titled<Case::Part> &part : parts_of(given))
      if ([[maybe_unused]] const FunctionPointer<3> region = parts.region(part);
          region)
        if constexpr (dim == 3)
          {
            if (part.data == &given.interface)
              problem.level_set = region;
            for (std::size_t m = 0; m < given.materials.size(); ++m)
              if (part.data == &given.materials[m])
                problem.regions[m].level_set = region;
          }
    // An image's extent holds for the parts too.
    if constexpr (dim == 3)
      if (!files.extent)
        files.extent = parts.extent();
    return files;
  }

  template <int dim>
  void add_region_groups(const Case       &given,
                         const GmshDomain &mesh,
                         Problem<dim>     &problem)
  {
    std::vector<std::string> known;
    for (const auto &group : mesh.cell_groups)
      known.push_back(group.first);
    for (std::size_t m = 0; m < given.materials.size(); ++m)
      {
        // A name with a comma need not stand in quotes if it is the only one.
        Case::Names names = given.materials[m].group;
        for (const std::string &whole : known)
          if (names.size() > 1 && split(whole, ',') == names)
            names = {whole};
        for (const std::string &name : names)
          {
            const auto group = mesh.cell_groups.find(spelled_as(name, known));
            if (group == mesh.cell_groups.end())
              throw InputError(title_of(given.materials[m]) + "/Group",
                               "The mesh has no physical group of cells " +
                                 quote(name) + ". " +
                                 (!known.empty()      ? suggest(name, known) :
                                  mesh.advice.empty() ? "Define some in Gmsh." :
                                                        mesh.advice));
            problem.regions[m].cells.insert(group->second.begin(),
                                            group->second.end());
          }
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                               \
  template void               add_region_formulas(const Case &, Problem<dim> &); \
  template GeometryFiles<dim> add_region_files(                                  \
    const Case &, PartFiles &, Problem<dim> &);                                  \
  template void add_region_groups(                                               \
    const Case &, const GmshDomain &, Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
