// Which pages of a TIFF file are the slices of the image.

#include <interflux/internal/import/images/image_axes.h>
#include <interflux/internal/import/images/image_description.h>
#include <interflux/internal/import/images/image_tiff_page.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    using Writer = StackDescription::Writer;
    using Axis   = StackDescription::Axis;

    /// The units of TIFF's resolution tags, in metres.
    constexpr double inch = 0.0254, centimetre = 0.01;

    /// Where the directories of the pages start, without previews and masks.
    std::vector<std::uint64_t> list_pages(Tiff &tiff)
    {
      std::vector<std::uint64_t> pages;
      do
        {
          if (TIFFCurrentDirectory(tiff.get()) >= 65535)
            tiff.file.refuse("has more pages than the limit of 65535.");
          if ((tiff.tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) &
               (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0)
            pages.push_back(TIFFCurrentDirOffset(tiff.get()));
      } while (tiff.advance());
      if (pages.empty())
        tiff.file.refuse("holds only previews.");
      return pages;
    }

    /**
     * Chooses the planes of a TIFF file that make up the image: those of one
     * channel, in the order of z. A plane is usually a page. It can also be one
     * sample of a page, or a frame that follows the only page in the file.
     */
    class Stack
    {
    public:
      Stack(const GeometryFile &file, const ImageRequest &request)
        : file(file)
        , request(request)
        , tiff(file)
        , pages(list_pages(tiff))
        , layout((tiff.go_to(pages[0]), tiff))
      {
        check_image_size(file, request, layout.shown_grid());
        description = read_stack_description(
          file,
          tiff.tag<const char *>(TIFFTAG_IMAGEDESCRIPTION, ""),
          layout.shown_grid().size() * layout.samples,
          layout.samples);
        match_pages();
        if (!description.array_axes.empty())
          {
            description.axes = {{'Z', description.n_planes()}};
            pages_are_channels =
              std::any_of(description.array_axes.begin(),
                          description.array_axes.end(),
                          [](const Axis &axis) { return axis.name == 'C'; });
          }
        name_axes();
        choose_planes();
        choose_bands();
      }

      GreyImage read()
      {
        image.grid = layout.shown_grid();
        image.grid.extent[2] *= planes.size() * bands.size();
        const bool is_array = !description.array_axes.empty();
        check_image_size(file, is_array ? ImageRequest() : request, image.grid);
        image.calibration   = description.calibration;
        image.spacing       = spacing();
        image.means_samples = means_samples();
        for (const std::size_t plane : planes)
          check_page(plane);

        const VoxelRange  range = is_array ? VoxelRange{0, image.grid.size()} :
                                             request.range_in(image.grid);
        const std::size_t size  = layout.shown_grid().size();
        image.values.reserve(range[1] - range[0]);
        for (std::size_t k = 0; k < planes.size() * bands.size(); ++k)
          if (is_needed(k * size, size, range))
            {
              const std::size_t plane = planes[k / bands.size()];
              tiff.go_to(pages[has_frames ? 0 : plane]);
              image.append(read_tiff_page(tiff,
                                          request,
                                          bands[k % bands.size()],
                                          has_frames ? plane : 0),
                           k * size,
                           range);
            }
        if (is_array)
          arrange_by_axes(file, request, description.array_axes, image);
        return std::move(image);
      }

    private:
      /// Reconcile the planes that are announced with the pages that exist.
      void match_pages()
      {
        const std::size_t announced = description.n_planes();
        const bool        is_ome    = description.writer == Writer::ome;
        // Slices that were written one by one are an image each.
        if (description.n_images == pages.size() && request.dim == 3)
          description.n_images = 1;
        if (description.n_images > 1)
          image.warn(sentence("The file '",
                              file.path,
                              "' holds ",
                              description.n_images,
                              " separate images. Only the first is read."));

        if (description.is_elsewhere && pages.size() > 1)
          file.refuse("is part of an OME-TIFF set, and another file says what "
                      "its pages are. Export one channel as a single file.");

        // The files of a set of slices may describe the whole set, and so does
        // the first one that a stack has been split into.
        const bool may_have_frames = announced > 1 && pages.size() == 1 &&
                                     description.may_lack_pages &&
                                     layout.layers == 1;
        if (pages.size() == 1 && request.dim == 2 &&
            description.axes.size() == 1 && description.array_axes.empty() &&
            (description.axes[0].name == 'Z' ||
             (!is_ome && request.options.channel == 0)) &&
            !(may_have_frames &&
              file.size / announced >= layout.shown_grid().size() *
                                         layout.samples * layout.type.bits / 8))
          {
            description.axes.clear();
            description.pages.clear();
          }
        else if (may_have_frames)
          {
            check_tiff_frames(tiff, announced);
            has_frames = true;
          }
        else if (announced > pages.size() && pages.size() > 1 && !is_ome &&
                 description.axes.size() == 1 &&
                 description.axes[0].name != 'C' &&
                 description.array_axes.empty())
          {
            // A file that is cut short has a broken chain of pages instead.
            image.warn(
              sentence("The file '",
                       file.path,
                       "' announces ",
                       announced,
                       " slices and holds ",
                       pages.size(),
                       ", which are read. It may be a part of a stack."));
            description.axes[0].size = pages.size();
          }
        else if (announced > pages.size() ||
                 std::any_of(description.pages.begin(),
                             description.pages.end(),
                             [&](const std::size_t page) {
                               return page >= pages.size();
                             }))
          file.refuse(sentence(
            "announces ",
            announced,
            " pages and holds ",
            pages.size(),
            is_ome ? ". It is truncated, or one of a set of files. Name their "
                     "folder if they are slices, or export a single file." :
                     ". It is truncated. Copy or export it again."));
        else if (announced > 1 && announced < pages.size() &&
                 description.n_images == 1)
          image.warn(sentence("The file '",
                              file.path,
                              "' holds ",
                              pages.size() - announced,
                              " more pages after its first stack of ",
                              announced,
                              ". Only that stack is read. If they belong to "
                              "it, save all as one array."));
        else if (announced < pages.size() && description.n_images == 1)
          {
            // Pages that were appended one by one describe only themselves.
            description.axes = {{'Z', pages.size()}};
            description.pages.clear();
            if (!description.array_axes.empty())
              description.array_axes.push_back({'?', pages.size()});
          }
      }

      /// Decide what the axes mean where the file is silent or likely wrong.
      void name_axes()
      {
        std::vector<Axis> &axes    = description.axes;
        const bool         chooses = request.options.channel > 0;
        const auto         has     = [&](const char name) {
          return std::any_of(axes.begin(), axes.end(), [&](const Axis &axis) {
            return axis.name == name;
          });
        };

        if (axes.size() == 1 && request.dim == 3 && !has('Z') && !has('?') &&
            layout.layers == 1)
          {
            // tifffile labels an array's first axis as channels by default.
            // True channels are few: ImageJ overlays at most seven.
            (axes[0].size <= 7 ? image.warnings : image.notes)
              .push_back(
                sentence("The ",
                         axes[0].size,
                         has('C') ? " channels" : " times",
                         " of '",
                         file.path,
                         "' are taken as slices, since Dimension is 3."));
            axes[0].name = 'Z';
          }
        if (axes.size() == 1 && has('?'))
          axes[0].name =
            chooses && request.dim < 3 && layout.bands == 1 ? 'C' : 'Z';
        if (axes.size() == 2 && has('?') && !has('T'))
          {
            const bool unnamed = axes[0].name == axes[1].name;
            const bool first_is_channel =
              unnamed ? axes[0].size < axes[1].size :
                        axes[0].name == 'C' || axes[1].name == 'Z';
            axes[0].name = first_is_channel ? 'C' : 'Z';
            axes[1].name = first_is_channel ? 'Z' : 'C';
            if (unnamed)
              image.warn("The file '" + file.path +
                         "' does not name its axes. Of the two beyond rows and "
                         "columns, the shorter is taken as the channels.");
          }
        if (has('T') || axes.size() > 2 ||
            (axes.size() == 2 && axes[0].name == axes[1].name))
          file.refuse(
            sentence(has('T') ? "is a series in time" : "has too many axes",
                     ". Save the picture or stack of one time."));
      }

      void choose_planes()
      {
        std::size_t n_slices = 1, slice_stride = 1, first = 0, stride = 1;
        for (const auto &[name, size] : description.axes)
          {
            if (name == 'Z')
              {
                n_slices     = size;
                slice_stride = stride;
              }
            else
              {
                first = chosen_channel(file, request, size) * stride;
                pages_are_channels = true;
              }
            stride *= size;
          }
        for (std::size_t z = 0; z < n_slices; ++z)
          {
            const std::size_t plane = first + z * slice_stride;
            planes.push_back(
              description.pages.empty() ? plane : description.pages[plane]);
          }
      }

      /// Decide what to do with several samples in a pixel.
      void choose_bands()
      {
        const bool is_grey = layout.photometric <= PHOTOMETRIC_MINISBLACK;
        // tifffile stores an array of 3 or 4 slices as the colours of one page.
        const bool may_be_slices = layout.planar && layout.samples > 1 &&
                                   (description.writer == Writer::tifffile ||
                                    (is_grey && layout.bands > 1));

        if (may_be_slices && request.dim == 3 &&
            planes.size() * layout.layers == 1)
          {
            if (!pages_are_channels)
              check_channel(file, request, 1);
            for (unsigned int band = 0; band < layout.samples; ++band)
              bands.emplace_back(band);
            image.notes.push_back(
              sentence("The ",
                       layout.samples,
                       " planes of the image's page are taken as slices."));
            return;
          }
        if (request.options.channel > 0 && !pages_are_channels)
          {
            check_channel(
              file,
              request,
              layout.photometric > PHOTOMETRIC_PALETTE ? 3 : layout.samples);
            bands.emplace_back(request.options.channel - 1);
            return;
          }

        bands.emplace_back();
        if (is_grey ? layout.bands > 1 : may_be_slices)
          image.warn(sentence("The pixels of '",
                              file.path,
                              "' have ",
                              layout.samples,
                              " samples, ",
                              is_grey ? "of which the first is read" :
                                        "which are blended as colours",
                              ". Set Interface/Channel to choose one",
                              may_be_slices && request.dim < 3 ?
                                ", or Dimension = 3 if they are slices." :
                                "."));
      }

      void check_page(const std::size_t plane)
      {
        tiff.go_to(pages[has_frames ? 0 : plane]);
        if (const VoxelGrid grid = TiffLayout(tiff).shown_grid();
            grid.extent != layout.shown_grid().extent)
          file.refuse(sentence("has pages of different sizes: ",
                               extent_text(layout.shown_grid()),
                               " at first, and ",
                               extent_text(grid),
                               " on page ",
                               plane,
                               " (counted from 0)."));
      }

      /**
       * ImageJ and OME-TIFF add colours only for display. So does tifffile with
       * a palette, and it marks boolean arrays as white for zero unasked.
       */
      bool means_samples() const
      {
        const std::string software =
          tiff.tag<const char *>(TIFFTAG_SOFTWARE, "");
        if (description.writer == Writer::imagej ||
            description.writer == Writer::ome)
          return true;
        // tifffile cannot write the compressions of fax machines, so another
        // program has kept its text.
        const auto compression = tiff.tag<std::uint16_t>(TIFFTAG_COMPRESSION);
        return (compression < COMPRESSION_CCITTRLE ||
                compression > COMPRESSION_CCITTFAX4) &&
               (description.writer == Writer::tifffile ||
                software.find("tifffile") == 0) &&
               (layout.type.bits == 1 ||
                layout.photometric == PHOTOMETRIC_PALETTE);
      }

      VoxelSpacing spacing() const
      {
        VoxelSpacing result   = description.spacing;
        const auto   tag_unit = tiff.tag<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT);
        const bool   is_ome   = description.writer == Writer::ome;
        if (result.lengths[0] > 0 && result.lengths[1] > 0)
          return turned(result);

        // Writers put "inch" where they know no unit, so only centimetres
        // overrule the description's.
        const bool in_centimetres =
                     tag_unit == RESUNIT_CENTIMETER && result.unit > 0,
                   is_unknown = is_ome && result.unit > 0 &&
                                result.lengths[2] > 0 && !in_centimetres;
        if (is_ome && result.lengths[2] == 0 && !in_centimetres)
          result = {};
        for (unsigned int axis = 0; axis < 2; ++axis)
          {
            float resolution = 0;
            TIFFGetField(tiff.get(),
                         axis == 0 ? TIFFTAG_XRESOLUTION : TIFFTAG_YRESOLUTION,
                         &resolution);
            // ImageJ leaves the tags out if they are 1.
            result.lengths[axis] =
              is_unknown ?
                0 :
              std::isnormal(resolution) && resolution > 0 ?
                (in_centimetres ? centimetre / result.unit :
                                  description.resolution_units[axis]) /
                  resolution :
              result.lengths[2] > 0 ? 1 :
                                      0;
          }
        if (result.unit == 0 && result.lengths[0] > 0 &&
            tag_unit != RESUNIT_NONE && !(is_ome && result.lengths[2] > 0))
          {
            result.unit = tag_unit == RESUNIT_INCH ? inch : centimetre;
            result.is_for_printing = tag_unit == RESUNIT_INCH;
          }
        return turned(result);
      }

      VoxelSpacing turned(VoxelSpacing result) const
      {
        if (layout.orientation >= ORIENTATION_LEFTTOP)
          std::swap(result.lengths[0], result.lengths[1]);
        return result;
      }

      const GeometryFile              &file;
      const ImageRequest              &request;
      Tiff                             tiff;
      const std::vector<std::uint64_t> pages;
      const TiffLayout                 layout; ///< Of the first page.
      StackDescription                 description;

      bool has_frames         = false; ///< Whether the planes follow one page.
      bool pages_are_channels = false; ///< Whether Channel has chosen pages.
      std::vector<std::size_t> planes;
      std::vector<std::optional<unsigned int>>
                bands; ///< To read of each plane.
      GreyImage image;
    };
  } // namespace

  GreyImage read_tiff(const GeometryFile &file, const ImageRequest &request)
  {
    return Stack(file, request).read();
  }
} // namespace Interflux::internal
